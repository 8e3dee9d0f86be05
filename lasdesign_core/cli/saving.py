"""Files that commands write."""

from pathlib import Path

from lasdesign_core.basics.errors import InputError
from lasdesign_core.output.documents.blocks import Paper
from lasdesign_core.output.documents.html_file import as_html
from lasdesign_core.output.documents.word_file import as_docx


def check_output(output: Path, endings: tuple[str, ...], advice: str) -> None:
    """Before any work is done."""
    if output.suffix.lower() not in endings:
        raise InputError(f"must end in {advice}", "--output")
    if not output.parent.is_dir():
        raise InputError(f"there is no folder {output.parent}", "--output")


def save(output: Path, content: bytes | Paper) -> None:
    if isinstance(content, Paper):
        content = (
            as_docx(content) if output.suffix.lower() == ".docx" else as_html(content).encode()
        )
    try:
        output.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}", "--output") from None
