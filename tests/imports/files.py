import xlsxwriter

HEADINGS = "facility_id,counterparty_id,type,outstanding,group\n"


def register(path, day, dues):
    """An invented lender's own workbook: a cover, titles, lakh, its own headings and words, and a total."""
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet("Register")
        workbook.add_worksheet("Cover").write(0, 0, "Prepared by accounts")
        rows = [
            ["Test Finance Limited"],
            [f"Loan register as on {day:%d-%b-%Y}"],
            ["(Rs. in lakh)"],
            [],
            ["Khata", "Borrower Name", "Scheme", "Dues", "Branch"],
            ["L-1", "Kaveri Mills Ltd", "Udyog Plus", dues, "Salem"],
            ["L-2", "<b>Tapti</b> Foods", "TL", 4_000.5, "Surat"],
            ["Grand Total", "", "", dues + 4_000.5],
        ]
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return path


def loans(*amounts, group=""):
    """Facility Fn to party Pn, in crore. None leaves that one out."""
    rows = (f"F{n},P{n},term_loan,{each} crore,{group}\n" for n, each in enumerate(amounts, 1) if each is not None)
    return HEADINGS + "".join(rows)
