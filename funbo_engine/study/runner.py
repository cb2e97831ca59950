def run(study, progress=None, cancel=None): raise NotImplementedError
def warm_up(): pass
