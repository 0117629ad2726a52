"""From a rule's name, such as `RS 4.2/pro-rata`, to its text in the portal."""

import re

_CITED = re.compile(r"(.*) \(([A-Z]+ [\w.]+/[\w-]+)\)", re.DOTALL)


def rule_anchor(rule: str) -> str:
    return rule.partition(" ")[2].replace("/", "-")


def rule_url(rule: str | None) -> str | None:
    return f"/rules/{rule.partition(' ')[0]}#{rule_anchor(rule)}" if rule else None


def split_citation(problem: object) -> tuple[str, str | None]:
    """A problem's text, and the rule that it ends with."""
    found = _CITED.fullmatch(str(problem))
    return (found[1], found[2]) if found else (str(problem), None)
