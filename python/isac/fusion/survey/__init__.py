# SPDX-License-Identifier: GPL-3.0-or-later
"""The network surveys itself: poses and range offsets from the detections of one walk."""

from .findings import Survey, SurveyedStation
from .fitting import survey
from .walk import Detections

__all__ = ["Detections", "Survey", "SurveyedStation", "survey"]
