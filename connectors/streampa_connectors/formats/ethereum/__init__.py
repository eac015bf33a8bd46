"""Ethereum transactions and token transfers, as exporters and explorers write them."""
