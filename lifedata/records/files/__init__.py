"""Files as people save them, as frames that the verbs accept."""
