from app.runtime.inputs import Input


def models(base=Input):
    for each in base.__subclasses__():
        yield each
        yield from models(each)


def test_no_limit_of_length_is_overridden_by_its_types(portal):
    """Pydantic takes the last: `Line = Field(max_length=40)` would allow the 300 of `Line`."""
    limits = {
        f"{model.__name__}.{name}": [
            limit for each in field.metadata if (limit := getattr(each, "max_length", None))
        ]
        for model in models()
        for name, field in model.model_fields.items()
    }
    assert [name for name, found in limits.items() if found and found[-1] > min(found)] == []
    assert limits["Basket.reference"] == [300, 40]
