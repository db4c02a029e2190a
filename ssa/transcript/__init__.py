"""Text with times: `Transcript`, and the file formats that it is read from and written to."""
