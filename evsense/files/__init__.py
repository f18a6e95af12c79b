"""The file formats that evsense writes and reads back, and how any output is written safely."""
