"""Cut a program down while it keeps some property."""

import re

TOKEN = re.compile(r"""(?:['`]|,@?)*(?:"[^"]*"|[][(){}]|[^][(){}\s]+)""")


def spans(source):
    """Each form as (start, end, its direct parts), outermost first."""
    found, open_forms = [], [(0, [])]
    for token in TOKEN.finditer(source):
        if token[0][-1] in "([{":
            open_forms.append((token.start(), []))
            continue
        start, parts = open_forms.pop() if token[0] in ")]}" else (token.start(), [])
        open_forms[-1][1].append(source[start : token.end()])
        found.append((start, token.end(), parts))
    return sorted(found)


def minimise(source, still_holds):
    """Delete forms, or replace them by a constant or one of their parts, until no such step keeps the property."""
    previous = None
    while source != previous:
        previous, index = source, 0
        while index < len(forms := spans(source)):
            start, end, parts = forms[index]
            for replacement in ["", *(["1", *parts[1:]] if parts else [])]:
                if still_holds(shorter := source[:start] + replacement + source[end:]):
                    source = shorter
                    break
            else:
                index += 1
    return re.sub(r" +", " ", re.sub(r"\s*\n\s*", "\n", source)).strip() + "\n"
