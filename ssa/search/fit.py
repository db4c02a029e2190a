def report_misfits(*a): pass
