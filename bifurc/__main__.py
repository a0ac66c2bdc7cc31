from bifurc.cli import main

main()
