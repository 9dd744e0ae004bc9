import pytest

import w3core as w3
from w3core.model import GALLERY
from w3lab.lessons import read_lessons
from w3lab.page import Limits, export


def test_a_course_that_is_too_large_is_refused_after_its_first_pictures():
    work, stages = export(GALLERY, read_lessons(None, GALLERY), [4], Limits(megabytes=2), "Lesson 4"), []
    with pytest.raises(w3.W3Error, match="the limit is 2; the largest part is the view strip"):
        batch = next(work)
        while True:
            stages.append(batch.stage)
            batch = work.send([call() for call in batch.calls])
    assert stages == ["First numbers", "First pictures"]
