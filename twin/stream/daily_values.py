"""This module holds what is worked out once a day, and which every sample of that day then uses."""

from twin.base.arrays import Field, View


class DailyValues(View):
    """These are the day's condition and set-points, which are on the scale of the advice."""

    day = Field(int)  # of the latest sample, in UTC and counted from 1970; -1 before the first
    alpha = Field(float)
    cp_loss_pct = Field(float)
    tsr_setpoint = Field(float)
    anchor_tsr = Field(float)  # what the controller ran at in the baseline, by the rotor's table
    clean_tsr = Field(float)
    tried_tsr = Field(float)
