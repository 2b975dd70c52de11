"""What each chapter presents: its figures, tables, sentences, warnings and entries in results.json."""
