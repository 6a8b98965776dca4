"""The learning platforms, a file for each. A student's file goes to the first that claims it."""

from nolcourse.grading.intake.platform import Platform
from nolcourse.grading.intake.platforms.blackboard import Blackboard
from nolcourse.grading.intake.platforms.brightspace import Brightspace
from nolcourse.grading.intake.platforms.canvas import Canvas
from nolcourse.grading.intake.platforms.gradescope import Gradescope
from nolcourse.grading.intake.platforms.moodle import Moodle

PLATFORMS: dict[str, Platform] = {
    platform.name: platform
    for platform in (Gradescope(), Moodle(), Blackboard(), Brightspace(), Canvas())
}
NUMBERED = {name for name, platform in PLATFORMS.items() if platform.numbered}
