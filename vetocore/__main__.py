from vetocore.cli import main

main()
