"""One file for each paper, and one for each method of our own. A method that does not apply returns None."""
