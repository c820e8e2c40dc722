"""Stay or switch, from files of use, prices and offers."""
