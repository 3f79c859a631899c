"""The command line, with one module for each verb. A verb imports its work only when it is run."""
