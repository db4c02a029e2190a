from ssa.cli.main import program

program()
