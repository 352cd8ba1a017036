"""Table 3 of Rajagopalan et al. (2011): the units that Charlotte needs in each two hours of the week."""

_SUNDAY_TO_SATURDAY = (
    (17, 16, 13, 13, 15, 17, 18, 18, 16, 16, 16, 15),
    (11, 13, 12, 15, 17, 19, 19, 19, 18, 17, 16, 14),
    (14, 14, 13, 16, 18, 19, 19, 19, 19, 19, 16, 16),
    (13, 13, 12, 15, 17, 17, 18, 19, 18, 16, 15, 14),
    (14, 13, 13, 15, 17, 18, 19, 18, 18, 16, 16, 14),
    (15, 14, 14, 15, 18, 19, 19, 19, 19, 17, 17, 17),
    (19, 15, 13, 13, 16, 18, 19, 18, 18, 18, 18, 17),
)
REQUIRED = [units for day in _SUNDAY_TO_SATURDAY for units in day]
