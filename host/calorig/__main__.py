from calorig.cli import main

main()
