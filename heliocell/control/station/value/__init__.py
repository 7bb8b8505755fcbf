"""What is sending worth, against waiting or sleeping? These are the policies' agent parts."""
