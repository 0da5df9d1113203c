"""Tables as an Excel workbook that is ready to filter and to print."""

import io
from typing import Any

import xlsxwriter

from ocpgeo.core import words
from ocpgeo.core.headings import heading
from ocpgeo.export.text import cost_wording, wording

_A4 = 9
_NOTE_WIDTH = 70
_NUMBER_FORMATS = {"longitude": "0.0000000", "latitude": "0.0000000"}
_SHEET_TITLES = {
    "schedule": "Schedule",
    "quantities": "Bill of quantities",
    "running": "Cost by year",
}


def workbook_of(tables: dict[str, list[list[Any]]], summary: words.Summary) -> bytes:
    """Write each table with its text unchanged. The first row of each holds its field names."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        for name, (fields, *rows) in tables.items():
            sheet = book.add_worksheet(name)
            _fill(book, sheet, fields, rows, words.currency(summary))
            if name != "schedule" and "note" not in fields:
                note = " ".join(cost_wording.beside_the_total(summary))
                sheet.set_column(len(fields), len(fields), _NOTE_WIDTH)
                sheet.write_string(
                    len(rows), len(fields), note, book.add_format({"text_wrap": True})
                )
            title = f"{wording.title(summary)}: {wording.plan_title(summary)}"
            _set_up_page(sheet, title, _SHEET_TITLES[name], summary["date"], len(fields) > 5)
    return content.getvalue()


def _fill(book: Any, sheet: Any, fields: list[str], rows: list[list[Any]], currency: str) -> None:
    headings = [heading(field, currency) for field in fields]
    has_total = bool(rows) and rows[-1][0] == "total"
    looks = []
    for column, (field, text) in enumerate(zip(fields, headings, strict=True)):
        values = [row[column] for row in rows[:1000]]
        look: dict[str, Any] = {"num_format": _NUMBER_FORMATS.get(field, "General")}
        if field.endswith("cost"):
            look["num_format"] = "#,##0.00" if any(v and v % 1 for v in values) else "#,##0"
        looks.append(look | {"text_wrap": field in ("site", "note"), "valign": "top"})
        # A heading wraps, and shares its cell with the filter's button.
        widths = [len(word) + 2 for word in text.split()] + [len(str(v)) for v in values]
        sheet.set_column(
            column, column, min(max(widths) + 2, _NOTE_WIDTH if field == "note" else 36)
        )
    top = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#eeeeee"}
    sheet.set_row(0, 45 if len(fields) > 8 else 32)
    sheet.write_row(0, 0, headings, book.add_format(top))
    plain = [book.add_format(look) for look in looks]
    total = [book.add_format(look | {"bold": True, "top": 1}) for look in looks]
    for number, row in enumerate(rows, 1):
        formats = total if has_total and number == len(rows) else plain
        for column, value in enumerate(row):
            write = sheet.write_string if isinstance(value, str) else sheet.write_number
            write(number, column, value, formats[column])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows) - has_total, len(fields) - 1)


def _set_up_page(sheet: Any, title: str, subject: str, date: str, is_wide: bool) -> None:
    sheet.set_paper(_A4)
    if is_wide:
        sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)
    sheet.set_margins(left=0.4, right=0.4)
    # "&" starts a code in a header, which holds 255 characters.
    plain = "".join(c for c in title[:100] if c.isprintable()).replace("&", "&&")
    sheet.set_header(f"&L {plain}&R{subject}")
    sheet.set_footer(f"&L {date}&C{words.NOT_PUBLIC}&RPage &P of &N")
