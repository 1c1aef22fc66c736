from speechsift.runtime.main import main

main()
