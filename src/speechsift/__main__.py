from speechsift.cli.main import main

main()
