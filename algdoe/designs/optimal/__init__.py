"""D-, A-, I- and G-optimal designs, with proved efficiencies."""
