"""What a study is made of: its data, ground truth, protocols, controls and experiments."""
