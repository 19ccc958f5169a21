"""The waggle dance, after Veeraraghavan and Chellappa: find it, track it, and read where it points."""
