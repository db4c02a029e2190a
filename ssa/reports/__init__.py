"""Results for people and for other programs: tables, plots, HTML, CTM and TextGrids."""
