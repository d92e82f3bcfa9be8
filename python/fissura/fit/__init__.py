"""fissura-fit: the options with which runs follow measured curves, and how well the curves determine them."""
