"""Formats that we recognise and do not read, each with what to do instead.

They are statistics files, databases, other spreadsheets, documents, pictures, archives, HTML, XML, Polis's API votes,
BLT as CSV, PrefLib's old format and other programs' JSON.
"""

import io
import re
import zipfile

from vetocore.core.errors import VetocoreError
from vetocore.formats.format import OpenedFile

_SAVE = "Save it as xlsx or CSV."
_EXPORT = "Export its table as CSV."
_COPY = "Copy its ballots into a CSV file, or give them as lines like '4: A > B > C'."
_UNPACK = "Unpack it, and give the file or folder inside."
_CONVERT = "Convert it to CSV with RCTab, and give that."

# What a file starts with. Each is long or odd enough that no table starts so.
_BY_START = (
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00", "a Stata file", _EXPORT),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Excel file", _SAVE),
    (rb"RD[XA][23]\n", "an R data file", _EXPORT),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _EXPORT),
    (rb"ARROW1\x00", "an Arrow or Feather file", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy file", "Load it, and give the array to Profile.from_ranks or Profile.from_ratings."),
    (rb"SQLite format 3\x00", "an SQLite database", f"{_EXPORT} If it is vetocore's own, open it with --db."),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE)", "an Access database", _EXPORT),
    (rb"%PDF-\d", "a PDF", _COPY),
    (rb"\{\\rtf1", "an RTF document", _COPY),
    (rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a", "a picture", _COPY),
    (rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[ \x00]", "an archive", _UNPACK),
)
_BY_MEMBER = (
    (r"word/document\.xml", "a Word document", _COPY),
    (r"ppt/presentation\.xml", "a PowerPoint file", _COPY),
    (r"xl/workbook\.bin", "a binary Excel workbook (xlsb)", _SAVE),
    (r"Index/.*\.iwa|Index\.zip", "an Apple Numbers or Pages file", "Export it as Excel or CSV."),
    (r"content\.xml", "an OpenDocument file, such as ODS", _SAVE),
)
_BY_TEXT = (
    (r'\s*+\{.*"(@type"\s*+:\s*+"CVR\.|CVRSnapshot")', "a cast-vote record in NIST's JSON", _CONVERT),
    (r'\s*+\{.*"Sessions"\s*+:\s*+\[.*"TabulatorId"', "a cast-vote record in Dominion's JSON", _CONVERT),
    (r"\s*+<.{0,2000}<(CastVoteRecordReport|Cvr)\b", "a cast-vote record in XML", _CONVERT),
    (r'\s*+\{\s*+"SurveyEntry"', "a Qualtrics survey design (qsf), with no answers", "Export the responses as CSV."),
    (r"\s*+<(!doctype html|html|table)\b", "a web page", "Download the data itself, or save its table as CSV."),
    (r"\s*+<\?xml", "an XML file", "Open it in a spreadsheet, and save it as xlsx or CSV."),
    (
        r'\s*+(\{\s*+"\w+"\s*+:\s*+)?\[?\s*+\{(?=[^{}]*"pid")(?=[^{}]*"tid")[^{}]*"vote"',
        "a list of votes from Polis's API",
        "Download the conversation's export, and give its folder.",
    ),
    (r'\s*+\[\s*+\{\s*+"', "a JSON list of records", "Save it as CSV, with a column for each field."),
    (r"\s*+\d++\n1,[^\d\n].*?\n\d++,\d++,\d++\n", "PrefLib's format from before 2022", "Download it again."),
    (r"version https://git-lfs", "a Git LFS pointer, not the data", "Fetch the file with `git lfs pull`."),
)
_OUR_KEYS = r'"(statements|voters|version)"'
# For a file whose content is too changed to tell, as when it was pasted as text.
_BY_ENDING = (
    ("z?sav|por", "an SPSS file", _EXPORT),
    ("dta", "a Stata file", _EXPORT),
    ("sas7bdat", "a SAS file", _EXPORT),
    ("rds|rdata", "an R data file", _EXPORT),
    ("parquet", "a Parquet file", _EXPORT),
    ("pkl", "a Python pickle", _EXPORT),
    ("doc", "a Word document", _COPY),
    ("numbers", "an Apple Numbers file", "Export it as Excel or CSV."),
)


def refuse_if_unread(opened: OpenedFile) -> None:
    if found := _recognise(opened):
        what, advice = found
        raise VetocoreError(f"This is {what}, which vetocore does not read. {advice}")


def _recognise(opened: OpenedFile) -> tuple[str, str] | None:
    content = opened.file.content
    for ending, what, advice in _BY_ENDING:
        if re.fullmatch(ending, opened.ending):
            return what, advice
    start = content[:300] if isinstance(content, bytes) else content[:300].encode(errors="replace")
    for pattern, what, advice in _BY_START:
        if re.match(pattern, start, re.DOTALL):
            return what, advice
    if opened.is_zipped and isinstance(content, bytes):
        return _zipped(content)
    for text, what, advice in _BY_TEXT:
        if re.match(text, opened.head[:10_000], re.DOTALL | re.IGNORECASE):
            return what, advice
    if opened.ending == "json" and re.match(r'\s*+\{\s*+"', opened.head) and not re.search(_OUR_KEYS, opened.text):
        return "another program's JSON", "Export its ballots as CSV, or list them as `statements` and `voters`."
    if re.match(r"\s*+\d++([,;])\d++\1*+\n(?:\d[\d,; ]*+\n)++\W*+[^\W\d]", opened.text):
        return "a BLT file laid out as CSV, as Scottish results are", "Give the .blt file that it was made from."
    if 10 * len(re.findall(r"[\x01-\x08\x0e-\x1a]", opened.head)) > len(opened.head):
        return "some binary format", _SAVE
    return None


def _zipped(content: bytes) -> tuple[str, str] | None:
    """Name what a zip archive is. None for a workbook, or a damaged archive, of which its reader says more."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.namelist()
    except (zipfile.BadZipFile, ValueError, OSError, NotImplementedError):
        return None
    for pattern, what, advice in _BY_MEMBER:
        if any(re.fullmatch(pattern, member) for member in members):
            return what, advice
    if any(member.startswith("xl/") for member in members):
        return None
    return "a zip archive", _UNPACK
