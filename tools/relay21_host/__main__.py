from relay21_host.cli import main

raise SystemExit(main())
