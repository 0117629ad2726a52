import json

from hypothesis import given
from hypothesis import strategies as st

from app.formats import json_shape

TEXTS = st.text('[]{}"\\ш', max_size=4)
VALUES = st.recursive(TEXTS, lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner))


def depth(value):
    if isinstance(value, str):
        return 0
    return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)


@given(VALUES, st.integers(1, 4))
def test_brackets_and_quotes_in_texts_do_not_count_as_depth(value, deepest):
    text = json.dumps(value, ensure_ascii=False)
    assert json_shape.is_too_deep(text, deepest) == (depth(value) > deepest)
