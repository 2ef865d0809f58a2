"""Remember what is finished, so that a run can stop anywhere and resume."""
