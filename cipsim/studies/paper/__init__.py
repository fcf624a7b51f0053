"""The paper's figures and claims, under the default parameters and under others."""
