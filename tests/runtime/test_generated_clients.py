"""What generators of API clients need from the OpenAPI description."""

from app.formats.table_writer import XLSX
from tests.support.databases import on_sqlite


@on_sqlite
def test_schemas_have_unique_titles_and_downloads_a_media_type(portal):
    description = portal.api.get("/openapi.json")
    titles = [schema["title"] for schema in description["components"]["schemas"].values()]
    assert len(set(titles)) == len(titles)
    answers = description["paths"]["/api/v1/month-end/workbook.xlsx"]["get"]["responses"]
    assert set(answers["200"]["content"]) == {XLSX, "application/octet-stream"}
    assert "/api/v1/month-end/workbook.xlsx" in portal.pages.get("/api-reference")
