"""Units that several layers share."""

HOUR_S, DAY_S = 3600, 86_400
JOULES_PER_KWH = 3.6e6
