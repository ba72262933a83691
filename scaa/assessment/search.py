def search(objective, optimum, progress):
    return optimum, {}
