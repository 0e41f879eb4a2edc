import pytest

import bbsarray as bbs


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rows.txt"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="rows.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return bbs.read(tmp_path / name, **options)

    return write_and_read


@pytest.fixture
def follow(read):
    """Read a file that is refused, and give the rows that each advised option leads to."""

    def readings(content, name="rows.txt", **options):
        with pytest.raises(bbs.errors.InputError) as refusal:
            read(content, name, **options)
        return [
            (advice.options, bbs.to_strings(read(content, name, **options | advice.options)))
            for advice in refusal.value.advice
            if advice.options and ... not in advice.options.values()
        ]

    return readings
