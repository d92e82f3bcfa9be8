"""Reading and drawing the results of fissura."""
