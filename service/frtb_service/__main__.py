from frtb_service.cli import main

main(prog_name="frtb")
