"""Pages in both languages, from the templates in `forms/site`, and their tables' files."""

from functools import partial

import jinja2

from engine.common.resources import FORMS
from engine.reports.site.output import Output
from engine.reports.site.tables import Link, Table, as_csv, as_json, shown

TEMPLATES = FORMS / "site"
LANGUAGES = {"ru": True, "en": False}


class Pages:
    """Each method returns the digests of the files that it put."""

    def __init__(self, output: Output, venue: str) -> None:
        self._output = output
        self._forms = {language: _forms(language, venue) for language in LANGUAGES}

    def page(self, name: str, template: str, /, **content: object) -> dict[str, str]:
        here = {"page": name, "up": "../" * name.count("/")}
        return self._put(
            {
                f"{language}/{name}.html": forms.get_template(template).render(content | here).encode()
                for language, forms in self._forms.items()
            }
        )

    def data(self, *tables: Table) -> dict[str, str]:
        files = {f"data/{table.name}.json": as_json(table) for table in tables}
        for language, russian in LANGUAGES.items():
            files |= {f"{language}/{table.name}.csv": as_csv(table, russian) for table in tables}
        return self._put(files)

    def style(self) -> dict[str, str]:
        return self._put({"style.css": (TEMPLATES / "style.css").read_bytes()})

    def entrance(self) -> dict[str, str]:
        return self._put({"index.html": self._forms["ru"].get_template("entrance.html").render().encode()})

    def _put(self, files: dict[str, bytes]) -> dict[str, str]:
        return {name: self._output.put(name, content) for name, content in files.items()}


def _forms(language: str, venue: str) -> jinja2.Environment:
    russian = LANGUAGES[language]
    forms = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    forms.filters["shown"] = partial(shown, russian=russian)
    forms.tests["link"] = lambda value: isinstance(value, Link)
    forms.globals |= {"language": language, "venue": venue, "say": lambda *words: words[not russian]}
    return forms
