from w3lab.cli import main

main(prog_name="w3lab")
