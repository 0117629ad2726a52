"""What a route for programs returns if it gives a file. The API's description names its types."""

from typing import Annotated, NamedTuple

from app.formats.table_writer import XLSX
from app.runtime.files import Download, StoredFile

BYTES = "application/octet-stream"


class MediaTypes(NamedTuple):
    names: tuple[str, ...]


def _one_of(*names: str) -> MediaTypes:
    return MediaTypes(names)


_File = Download | StoredFile
_PDF = "application/pdf"
_SCANS = _PDF, "image/png", "image/jpeg"

PdfFile = Annotated[_File, _one_of(_PDF)]
XmlFile = Annotated[_File, _one_of("application/xml")]
JsonFile = Annotated[_File, _one_of("application/json")]
TextFile = Annotated[_File, _one_of("text/plain")]
ZipArchive = Annotated[_File, _one_of("application/zip")]
XlsxFile = Annotated[_File, _one_of(XLSX)]
XlsxOrCsvFile = Annotated[_File, _one_of(XLSX, "text/csv")]
PdfOrCsvFile = Annotated[_File, _one_of(_PDF, "text/csv")]
ScanFile = Annotated[_File, _one_of(*_SCANS)]
# The range is for receipts and proofs. Were JSON named, a generated client would parse scans too.
ExhibitFile = Annotated[_File, _one_of(*_SCANS, "text/plain", "text/csv", "application/*")]
JobFile = Annotated[_File, _one_of(_PDF, XLSX, "application/zip", "text/csv", "text/plain")]
UploadedFile = Annotated[_File, _one_of(BYTES)]  # as it came, and never for a browser to show
