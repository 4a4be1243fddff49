"""`mtscreen.py`: whether a tensor is consistent with an explosion."""

from mtinv.cli.common.parser import Arguments, Command, Option
from mtinv.core.errors import MtinvError
from mtinv.formats.base.text import parse_number

_ELEMENTS = ("mxx", "myy", "mzz", "mxy", "mxz", "myz")

COMMAND = Command(
    "mtscreen.py",
    "say whether a moment tensor is consistent with an explosion",
    "Prints the angle, in six dimensions, between a tensor and the mean of the explosions of Ford, "
    "Kraft and Ichinose (2020, Geophys. J. Int. 221, 77-88). Up to 30.4 degrees it is screened in: "
    "it could be an explosion. x is north, y east and z down.",
    tuple(
        Option(name, "X", "an element, at any scale", parse_number, None, True, (f"-{name}",))
        for name in _ELEMENTS
    ),
    {"EXAMPLE": "    mtscreen.py -mxx .283 -mxy .027 -mxz -.101 -myy .394 -myz .001 -mzz .986"},
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.analysis.explosion import LIMIT_DEGREES, explosion_angle, verdict

    values = [args.values[name] for name in _ELEMENTS]
    if not (largest := max(map(abs, values))):
        raise MtinvError("the tensor is zero", "Give its six elements.")
    angle = float(explosion_angle([value / largest for value in values]))
    side = "in" if angle <= LIMIT_DEGREES else "out"
    print(f"Screened {side}: {angle:.1f} degrees, {verdict(angle)} (limit {LIMIT_DEGREES}).")
