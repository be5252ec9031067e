"""From a matrix element to a cross section and its events: flavours, scales and colours."""
