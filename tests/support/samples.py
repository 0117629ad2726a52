"""Small files of each kind."""

import io

import xlsxwriter
import xlwt
from pypdf import PdfReader

PDF = b"%PDF-1.4\n\xff\xfe\x00 binary\n%%EOF\n"
PNG = b"\x89PNG\r\n\x1a\n....IEND...."
JPEG = b"\xff\xd8\xff\xe0....\xff\xd9"


def xlsx(*sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as workbook:
        for rows in sheets:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return file.getvalue()


def xls(rows):
    workbook, file = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Sheet")
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    workbook.save(file)
    return file.getvalue()


def pdf_text(content):
    pages = PdfReader(io.BytesIO(content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())
