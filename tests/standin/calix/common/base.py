class StatefulConnection:
    def __init__(self, connection, chip_on_connection=0, init=None):
        self.connection = connection
