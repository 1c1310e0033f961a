from neuropso.cli import main

main()
