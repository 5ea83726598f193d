"""From the firmware's source to the files that a board needs. `files.board_files` is the way in."""
